"""The terms that a page explains, each under the first section that uses it."""

import re

TERMS = {
    "Provisional": "a rough stand-in from a simple rule, while the history is too short for the models.",
    "Volatility": "the size of a typical move, up or down: the standard deviation of the returns.",
    "Annualized": "a day's volatility times the square root of the trading days in a year.",
    "Log return": "the logarithm of a price over the one before; for small moves, the change in percent.",
    "blend": "the recommended model, which draws on both recent and older days.",
    "har": "a standard model, which weighs the volatility of the last day, week and month.",
    "garch": "a standard model, which learns from daily returns alone.",
    "filtered": "a VaR read off past returns, each scaled to today's volatility.",
    "student_t": "a VaR from a bell curve with fat tails, fitted to past returns.",
    "Backtest": "holding each past VaR against the return that followed it.",
    "p-value": "how often chance alone gives a result this far off. Below 0.05 is evidence of a fault.",
    "Traffic light": "the bank supervisors' grade for the number of breaches in the last 250 days.",
    "Basel": "the international rules on banks' capital.",
    "Realized": "measured afterwards, from the prices within each day.",
    "rv5": "a day's realized variance: the sum of its squared five-minute returns.",
    "Variance": "the square of volatility.",
    "Notice": "a remark on the data. A serious one means that figures may be wrong.",
    "Jump": "a sudden move that is too large for the rest of its day.",
    "Quarticity": "a measure of how precisely a day's variance is known.",
    "Signature plot": "volatility by sampling step, which shows where the noise in prices stops mattering.",
    "Fourier": "a way to measure variance from every tick, without a grid of times.",
    "Stylized facts": "patterns that nearly all markets share. Data without them deserves a look.",
    "Density": "a smoothed histogram.",
    "Gaussian": "the normal bell curve.",
    "Autocorrelation": "how closely a day's value follows that of so many days before, from -1 to 1.",
    "Skewness": "how lopsided the values are.",
    "Kurtosis": "how common extreme values are.",
    "Ljung-Box": "a test of whether the past says anything about later values; a small p says it does.",
    "Correlation": "how closely two returns move together, from -1 (opposite) to 1 (in step).",
    "Matrix": "the table of all members' volatilities and correlations.",
    "Minimum-variance portfolio": "the mix of the members that a model expects to move least.",
    "QLIKE": "a score for the error of a variance forecast, which punishes too low a forecast most.",
    "Confidence set": "the models that may be the best one, once luck is allowed for.",
    "Residual": "the gap between what happened and what was forecast.",
    "RMSE": "the root of the mean squared error. MAE is the mean size of the error.",
}
TAG = re.compile("<[^>]*>")


class Explainer:
    """Remembers which terms one page has explained."""

    def __init__(self) -> None:
        self._left = dict(TERMS)

    def __call__(self, html: str) -> list[tuple[str, str]]:
        """The name and meaning of each term that this part of the page is the first to use."""
        text = TAG.sub(" ", html).lower()
        offered = (name for name in self._left if name.lower() in text)
        found = [name for name in offered if re.search(rf"\b{name.lower()}s?\b", text)]
        return [(name, self._left.pop(name)) for name in found]

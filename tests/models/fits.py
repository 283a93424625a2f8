"""Reading a fitted model."""


def values(fit, *names):
    return [fit.parameters()[name].value for name in names]

from hfvol_dagster.simulation import Asset, integrated_covariance, simulate_symbols


def test_simulated_bars_hold_the_ticks_and_independent_symbols_have_no_covariance():
    (day,) = simulate_symbols({"A": Asset(), "B": Asset()}, 1, calendar="XHKG")
    assert integrated_covariance(day)[0].tolist() == [day["A"].truth.integrated_variance, 0]
    bars, prices = day["A"].bars(60), day["A"].price
    assert bars["ts"].dt.strftime("%H:%M").to_list() == ["01:30", "02:30", "03:30", "05:00", "06:00", "07:00"]
    morning = prices[day["A"].ts <= day["A"].session.break_start]
    assert (bars["open"][0], bars["close"][2], bars["close"][-1]) == (prices[0], morning[-1], prices[-1])
    assert (bars["high"].max(), bars["low"].min()) == (prices.max(), prices.min())

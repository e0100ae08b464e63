"""The account against the ledger. The broker here is plain arithmetic on the holdings file."""

import importlib.util
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from sharpe.rebalance import History, ReconciliationError, read_holdings
from tests.rebalance.desk import DAY

NEXT_DAY, LATER, NEXT_MONTH = "2023-03-02", "2023-03-10", "2023-04-03"
MONTHS = (NEXT_MONTH, "2023-05-01", "2023-06-01", "2023-07-03")
BAND = {"schedule.band": 0.05}


def change(desk, **amounts):
    held = read_holdings(desk.holdings)
    now = {**held.shares, "CASH": held.cash}
    desk.hold(**{name: round(now.get(name, 0) + amounts.get(name, 0), 6) for name in now | amounts})


def fill(desk, *orders):
    desk.fill(SimpleNamespace(orders=orders))


def kinds(found):
    return [each.kind for each in found.differences]


def codes(outcome):
    return [notice.code for notice in outcome.notices]


def stop(desk, day, changes=None, **options):
    before = desk.runs()
    with pytest.raises(ReconciliationError) as stopped:
        desk.call(day, changes, **options)
    assert desk.runs() == before
    found = stopped.value.reconciliation
    return [each.kind for each in found.differences if each.stops], str(stopped.value)


def split(desk, asset, ratio):
    desk.quote(desk.prices.assign(**{asset: desk.prices[asset] / ratio}))


def test_each_order_is_unfilled_part_filled_or_filled(desk):
    sale, first, second, third = desk.call(changes=BAND).orders
    fill(desk, sale, first)
    change(desk, **{second.symbol: 5, "CASH": -5 * second.price})
    waiting = desk.call(NEXT_DAY, BAND)
    assert (waiting.status, waiting.idle) == ("already-done", False)
    assert [(each.status, each.filled) for each in waiting.reconciliation.orders] == [
        ("filled", sale.shares),
        ("filled", first.shares),
        ("part-filled", 5),
        ("unfilled", 0),
    ]
    causes, message = stop(desk, NEXT_MONTH, BAND)
    assert causes == ["open-orders"]
    assert f"buy {third.shares:g} {third.symbol} (0 filled)" in message

    change(desk, **{second.symbol: -5, "CASH": 5 * second.price})
    fill(desk, second, third)
    assert desk.call(NEXT_MONTH, BAND).reconciliation.status == "explained"


def test_a_stop_shows_in_the_json_and_accepting_is_recorded(desk):
    desk.call()
    for force in ((), ("--force",)):
        stopped = desk.run("--json", *force, day=NEXT_MONTH)
        assert (stopped.code, stopped.json["reconciliation"]["status"]) == (5, "unexplained")
        assert "--accept-holdings" in stopped.err
    accepted = desk.run("--json", "--accept-holdings", day=NEXT_MONTH).json
    assert (accepted["supersedes"], accepted["reconciliation"]["status"]) == (1, "accepted")
    assert {each["status"] for each in accepted["reconciliation"]["orders"]} == {"cancelled"}
    assert "holdings accepted" in desk.history().out
    assert "accepted" in Path(accepted["orders_file"]).with_name("summary.txt").read_text()


def test_force_on_a_later_day_does_not_repeat_open_orders(desk):
    desk.call()
    assert stop(desk, NEXT_DAY, force=True)[0] == ["open-orders"]
    assert desk.call(force=True).notices[0].code == "orders-replaced"


def test_a_band_does_not_wait_for_open_orders_for_ever(desk):
    never = {**BAND, "schedule.rebalance": "never"}
    desk.call(changes=never)
    assert desk.call("2023-03-31", never).status == "already-done"
    assert stop(desk, NEXT_MONTH, never)[0] == ["open-orders"]


def test_advice_needs_no_fills(desk):
    advice = {"rebalance.advisory": True}
    desk.call(changes=advice)
    change(desk, AAA=-500, CASH=70_000)
    assert desk.call(NEXT_MONTH, advice).status == "orders"
    split(desk, "AAA", 0.1)
    assert stop(desk, "2023-05-01", advice)[0] == ["split-not-shown"]


@pytest.mark.parametrize("ratio", [10, 1.5, 0.1])
def test_a_split_stops_the_run_until_the_holdings_show_it(desk, ratio):
    desk.fill(desk.call(changes=BAND))
    held = read_holdings(desk.holdings).shares["BBB"]
    split(desk, "BBB", ratio)
    causes, message = stop(desk, LATER, BAND)
    assert causes == ["split-not-shown"]
    assert f"expected {held * ratio:g} shares, found {held:g}" in message

    whole, fraction = divmod(held * ratio, 1)
    change(desk, BBB=whole - held, CASH=fraction * desk.prices.loc[LATER, "BBB"])
    for day in (LATER, "2023-03-13"):  # and it is not counted twice
        shown = desk.call(day, BAND)
        assert shown.status == "within-band"
        assert [d.amount for d in shown.reconciliation.differences if d.kind == "split"] == [ratio]


@pytest.mark.parametrize("ratio", [2, 0.25])
@pytest.mark.parametrize("asset", ["AAA", "DDD"])  # one is sold and the other is new
def test_a_split_together_with_fills(desk, asset, ratio):
    desk.fill(desk.call())
    split(desk, asset, ratio)
    assert stop(desk, NEXT_MONTH)[0][0] == "split-not-shown"
    change(desk, **{asset: read_holdings(desk.holdings).shares[asset] * (ratio - 1)})
    found = desk.call(NEXT_MONTH).reconciliation
    assert ({each.status for each in found.orders}, kinds(found)) == ({"filled"}, ["split"])


def test_an_asset_that_left_the_data_is_not_oversold_after_a_reverse_split(desk):
    desk.fill(desk.call())
    held = read_holdings(desk.holdings).shares["AAA"]
    split(desk, "AAA", 0.1)
    leaving = {"data.exclude": ["AAA"], "rebalance.outside": "sell"}
    assert stop(desk, NEXT_MONTH, leaving)[0] == ["split-not-shown"]
    accepted = desk.call(NEXT_MONTH, leaving, accept_holdings=True, dry_run=True)
    assert accepted.reconciliation.status == "accepted"
    change(desk, AAA=held // 10 - held)
    assert desk.call(NEXT_MONTH, leaving, accept_holdings=True).orders[0].shares == held // 10


def test_ordinary_life_is_explained(desk):
    desk.fill(desk.call())
    change(desk, AAA=3.217, BBB=0.37, CASH=-41.5)  # reinvestment hides the end of the sale of AAA
    assert desk.call(NEXT_DAY).idle
    desk.prices.loc[:LATER, "CCC"] *= 0.99  # an adjusted file, after a dividend of 1%
    desk.quote(desk.prices)
    paid = round(
        read_holdings(desk.holdings).shares["CCC"] * desk.prices.loc[NEXT_DAY, "CCC"] / 99, 2
    )
    change(desk, CASH=paid + 500)
    found = desk.call(NEXT_MONTH).reconciliation
    assert found.status == "explained"
    assert {(each.kind, each.symbol): each.amount for each in found.differences} == pytest.approx(
        {
            ("reinvestment", "AAA"): 3.217,
            ("reinvestment", "BBB"): 0.37,
            ("fees-and-slippage", None): -41.5,
            ("dividend", None): paid,
            ("other-cash", None): 500,
        },
        abs=0.011,
    )
    assert History(desk.state).after(desk.runs()[0]) == found


@pytest.mark.parametrize("reinvested", [True, False])
def test_the_cash_tells_whole_reinvested_shares_from_the_end_of_a_sale(desk, reinvested):
    desk.fill(first := desk.call())
    change(desk, AAA=6, CASH=0 if reinvested else -6 * first.orders[0].price)
    sale = desk.call(NEXT_DAY).reconciliation.orders[0]
    assert (sale.symbol, sale.status) == ("AAA", "filled" if reinvested else "part-filled")


def test_a_reinvested_dividend_is_no_fill(desk):
    desk.call(changes=BAND)
    change(desk, AAA=0.37, BBB=2.5)
    waiting = desk.call(NEXT_DAY, BAND)
    assert (waiting.status, waiting.reconciliation.untouched) == ("already-done", True)


@pytest.mark.parametrize(
    ("amounts", "cause"),
    [
        ({"AAA": -300}, "shares"),
        ({"AAA": -300, "CASH": 7000}, "shares"),
        ({"CCC": 40}, "shares"),
        ({"CASH": 30_000}, "cash"),
        ({"CASH": -30_000}, "cash"),
    ],
)
def test_the_unexplained_stops_any_run_until_it_is_accepted(desk, amounts, cause):
    desk.fill(desk.call())
    change(desk, **amounts)
    causes, message = stop(desk, LATER)
    assert (causes, "expected" in message, "found" in message) == ([cause], True, True)
    assert codes(desk.call(LATER, accept_holdings=True)) == ["holdings-accepted"]
    assert desk.call("2023-03-13").status == "not-due"
    assert desk.call(NEXT_MONTH).reconciliation.status == "accepted"


def test_accepting_something_else_leaves_working_orders_open(desk):
    desk.call(changes=BAND)
    change(desk, CASH=50_000)
    desk.call(NEXT_DAY, BAND, accept_holdings=True)
    assert desk.call(LATER, BAND).status == "already-done"


def test_small_and_outside_differences_go_on(desk):
    desk.fill(desk.call())
    change(desk, AAA=-2, OUT=70)
    assert sorted(kinds(desk.call(NEXT_MONTH).reconciliation)) == ["other-shares", "outside"]


@pytest.mark.parametrize("drift", [0, 2.5, -40, 300])
def test_shares_typed_in_with_the_old_cash_never_overdraw(desk, drift):
    desk.hold(AAA=1200, BBB=200, CCC=100, DDD=30, CASH=(cash := 3000))
    for month, day in enumerate((DAY, *MONTHS)):
        typed = read_holdings(desk.holdings).cash
        desk.fill(outcome := desk.call(day))
        assert ("cash-held-back" in codes(outcome)) == bool(month)
        cost = typed - read_holdings(desk.holdings).cash
        cash += 2.5 * (drift == 2.5 and month > 0) - cost
        assert cash >= -0.01
        change(desk, CASH=cost + drift * (month == 0 or drift == 2.5))
    change(desk, CASH=cash - read_holdings(desk.holdings).cash)
    corrected = desk.call("2023-08-01")
    assert (corrected.reconciliation.held_back, corrected.run.plan.set_aside) == (0, 0)


def test_a_monthly_deposit_that_is_spent_to_the_cent_needs_nobody(desk):
    fractions = {"rebalance.lot": 1e-6}
    desk.fill(desk.call(changes=fractions))
    idle = []
    for day in MONTHS:
        change(desk, CASH=500)
        desk.fill(desk.call(day, fractions))
        idle.append(read_holdings(desk.holdings).cash)
    assert idle == pytest.approx([0, 500, 0, 0], abs=0.02)


def test_cash_that_was_held_back_is_spent_once_it_is_named(desk):
    desk.hold(AAA=1200, BBB=200, CCC=100, DDD=30, CASH=3000)
    desk.fill(desk.call())
    change(desk, CASH=3000 - read_holdings(desk.holdings).cash)
    desk.fill(outcome := desk.call(NEXT_MONTH))
    plan = desk.call("2023-05-01", cash_flow=outcome.reconciliation.held_back).run.plan
    assert (plan.cash_flow, plan.set_aside, 0 <= plan.cash_after < 500) == (0, 0, True)


@pytest.mark.parametrize("adjusted", [True, False])
@pytest.mark.parametrize("asset", ["AAA", "BBB", "CCC", "DDD"])
@pytest.mark.parametrize("with_fills", [True, False])
def test_a_large_distribution_that_is_reinvested_after_a_run(desk, adjusted, asset, with_fills):
    desk.hold(AAA=900, BBB=300, CCC=150, DDD=50, CASH=2000)
    even = {"constraints.min_weight": 0.15}
    desk.fill(desk.call(changes=even))
    entitled = read_holdings(desk.holdings).shares[asset]
    desk.prices.loc[None if adjusted else "2023-03-28" :, asset] *= 0.94
    desk.quote(desk.prices)
    desk.fill(desk.call(NEXT_MONTH, even))
    if not with_fills:
        desk.call("2023-04-04", even)
    change(desk, **{asset: (new := round(entitled * 0.06 / 0.94, 4))})
    found = desk.call("2023-05-01", even).reconciliation
    assert [(each.kind, each.amount) for each in found.differences] == [("reinvestment", new)]


def test_as_many_new_shares_with_no_sign_of_a_distribution_stop(desk):
    desk.fill(desk.call())
    change(desk, BBB=0.06 * read_holdings(desk.holdings).shares["BBB"])
    assert stop(desk, NEXT_MONTH)[0] == ["shares"]


@pytest.mark.parametrize("first", [{}, {"accept_holdings": True}])
@pytest.mark.parametrize("interest", [0, 3.12])
def test_accepting_that_is_left_on_repeats_no_order(desk, first, interest):
    left_on = {"rebalance.accept_holdings": True}
    desk.call(**first)
    if not first:
        desk.call(NEXT_MONTH, left_on)
    change(desk, CASH=interest)
    desk.call("2023-04-04" if not first else NEXT_DAY, left_on)
    for force in (False, True):
        causes, message = stop(desk, "2023-05-01", left_on, force=force)
        assert (causes, "one run without it" in message) == (["open-orders"], True)
    stop(desk, "2023-05-01")
    assert desk.call("2023-05-01", left_on).status == "orders"
    stop(desk, "2023-06-01", left_on)


def test_accepting_that_is_left_on_invests_no_deposit_twice(desk):
    options = {"cash_flow": 5000, "accept_holdings": True}
    desk.fill(desk.call(**options))
    change(desk, CASH=5000)
    desk.fill(desk.call(NEXT_MONTH, **options))
    assert read_holdings(desk.holdings).cash >= 0


@pytest.mark.parametrize(
    ("amount", "moved", "kept"),
    [(1000, -600, 0), (300, 100, 0), (1000, 0, 1000), (9000, 100, 9000)],
)
def test_only_a_small_withdrawal_that_other_cash_can_hide_lapses(desk, amount, moved, kept):
    desk.fill(desk.call(cash_flow=-amount))
    desk.call(NEXT_DAY)
    change(desk, CASH=moved)
    for day in MONTHS[:2]:
        desk.fill(outcome := desk.call(day))
        assert outcome.run.plan.set_aside == amount + min(moved, 0)
    assert any("90 days" in each for each in outcome.warnings) == (amount < 9000)
    assert desk.call(MONTHS[2]).run.plan.set_aside == kept


def test_a_withdrawal_behind_known_dividends_has_left(desk):
    desk.fill(desk.call(cash_flow=-500))
    desk.call(NEXT_DAY)
    paid = read_holdings(desk.holdings).shares["CCC"] * desk.prices.loc[NEXT_DAY, "CCC"] / 100
    desk.prices.loc[:LATER, "CCC"] *= 0.99
    desk.quote(desk.prices)
    change(desk, CASH=paid - 500)
    assert desk.call(NEXT_MONTH).run.plan.set_aside == 0


def test_an_older_export(desk):
    desk.fill(desk.call())
    change(desk, CASH=900)
    old = desk.holdings.read_text()
    desk.call(NEXT_DAY)
    change(desk, CASH=-700)
    desk.call(LATER)
    desk.holdings.write_text(old)
    assert stop(desk, NEXT_MONTH)[0] == ["older-export"]


def test_the_brokers_spelling_of_a_new_position_is_its_fill(desk):
    desk.fill(desk.call())
    desk.holdings.write_text(desk.holdings.read_text().replace("DDD", "ddd"))
    assert not desk.call(NEXT_MONTH).reconciliation.differences


def test_a_withdrawal_stays_set_aside_until_it_leaves(desk):
    desk.fill(desk.call(changes=BAND, cash_flow=-20_000))
    assert desk.call(NEXT_DAY, BAND).status == "within-band"
    for day, flow in ((NEXT_MONTH, 0), ("2023-05-01", -20_000)):  # named again, it is the same one
        desk.fill(desk.call(day, BAND, cash_flow=flow))
        assert 20_000 <= read_holdings(desk.holdings).cash < 20_500
    change(desk, CASH=-8000)
    assert desk.call("2023-05-02", BAND).reconciliation.set_aside == 12_000
    change(desk, CASH=-12_000)
    gone = desk.call("2023-06-01", BAND)
    assert (gone.run.plan.set_aside, gone.run.plan.cash_after < 500) == (0, True)


def test_a_withdrawal_can_be_cancelled(desk):
    desk.fill(desk.call(cash_flow=-20_000))
    assert "--cancel-withdrawal" in desk.run(day=NEXT_DAY).err
    assert desk.run("--cancel-withdrawal", day=NEXT_DAY).code == 0
    assert desk.call(NEXT_MONTH).run.plan.cash_after < 500


def test_a_deposit_left_in_the_command_is_invested_once(desk):
    desk.fill(desk.call(cash_flow=20_000))
    change(desk, CASH=20_000)
    desk.fill(desk.call(LATER, force=True))  # by hand, and so without it
    for day in (NEXT_MONTH, "2023-05-01"):
        desk.fill(again := desk.call(day, cash_flow=20_000))
        assert "deposit-repeated" in codes(again)
        assert read_holdings(desk.holdings).cash >= 0
    # It was new money after all: it needs no person, and is invested when it shows.
    change(desk, CASH=20_000)
    arrived = desk.call("2023-06-01", cash_flow=20_000).run.plan
    assert (arrived.cash_flow, arrived.cash_after < 500) == (0, True)


def test_a_repeated_deposit_can_be_confirmed(desk):
    desk.fill(desk.call(cash_flow=900))
    change(desk, CASH=900)
    assert desk.call(NEXT_MONTH, cash_flow=900, accept_holdings=True).run.plan.cash_flow == 900


@pytest.mark.parametrize("flow", [30_000, -9000])
def test_a_flow_that_the_holdings_show_is_not_counted_twice(desk, flow):
    desk.fill(desk.call())
    change(desk, CASH=flow)
    desk.fill(outcome := desk.call(LATER, cash_flow=flow, force=True))
    assert "flow-shown" in codes(outcome)
    assert 0 <= read_holdings(desk.holdings).cash < 500


@pytest.mark.parametrize(
    ("deposit", "other", "accept"),
    [(20_000, 3.12, False), (20_000, 600, True), (5000, 450, False), (5000, 4000, False)],
)
@pytest.mark.parametrize("daily", [False, True])
def test_other_cash_does_not_hide_a_deposit_that_has_arrived(desk, deposit, other, accept, daily):
    desk.fill(desk.call())
    desk.call(NEXT_DAY)
    change(desk, CASH=deposit)
    if daily:
        desk.call(LATER, cash_flow=deposit)
    change(desk, CASH=other)
    desk.fill(desk.call(NEXT_MONTH, cash_flow=deposit, accept_holdings=accept))
    assert 0 <= read_holdings(desk.holdings).cash < 500


def test_a_named_withdrawal_is_explained_beside_interest(desk):
    buffer = {"rebalance.cash_buffer": 15_000}
    desk.fill(desk.call(changes=buffer))
    desk.call(NEXT_DAY, buffer)
    change(desk, CASH=-12_000 + 3.12)
    found = desk.call(NEXT_MONTH, buffer, cash_flow=-12_000).reconciliation
    assert kinds(found) == ["withdrawal", "other-cash"]


@pytest.mark.parametrize("named_first", [True, False])
def test_a_deposit_may_leave_the_cash_as_it_was(desk, named_first):
    desk.hold(AAA=900, CASH=0 if named_first else 5000)
    desk.fill(outcome := desk.call(cash_flow=5000 * named_first))
    spent = outcome.run.holdings.cash - read_holdings(desk.holdings).cash
    change(desk, CASH=spent)
    if named_first:  # as in an export without a row of cash
        assert desk.call(LATER).reconciliation.status == "explained"
    else:
        held_back = desk.call(NEXT_MONTH, dry_run=True).reconciliation.held_back
        assert held_back == pytest.approx(spent, abs=0.01)
        plan = desk.call(NEXT_MONTH, cash_flow=spent).run.plan
        assert (plan.cash_flow, plan.set_aside) == (0, 0)


def test_a_deposit_in_transit_is_no_drift_and_one_that_never_comes_stops(desk):
    desk.fill(desk.call(changes=BAND, cash_flow=30_000))
    waiting = desk.call(NEXT_DAY, BAND)
    assert (waiting.status, codes(waiting)) == ("within-band", ["deposit-due"])
    assert stop(desk, NEXT_MONTH, BAND)[0] == ["deposit-missing"]
    desk.fill(desk.call(NEXT_MONTH, BAND, accept_holdings=True))
    assert read_holdings(desk.holdings).cash >= 0


@pytest.mark.parametrize("cash", [40_000, 39_000, 5000])
def test_a_state_folder_knows_its_account_without_a_name(desk, cash):
    desk.call()
    (other := desk.folder / "ira.csv").write_text(f"symbol,shares\nAAA,900\nBBB,100\nCASH,{cash}\n")
    causes, message = stop(desk, DAY, {"rebalance.holdings": other})
    assert (causes[0], "holdings.csv" in message, "ira.csv" in message) == (
        "other-account",
        True,
        True,
    )


@pytest.mark.parametrize("advisory", [False, True])
def test_another_accounts_shares_are_no_part_fill(desk, advisory):
    changes = {"rebalance.advisory": advisory}
    desk.hold(CASH=100_000)
    symbol = desk.call(changes=changes).orders[0].symbol
    (other := desk.folder / "ira.csv").write_text(f"symbol,shares\n{symbol},10\nCASH,95000\n")
    assert stop(desk, DAY, {**changes, "rebalance.holdings": other})[0] == ["other-account"]


def test_advice_tells_a_dated_export_from_another_account(desk):
    desk.call(changes={"rebalance.advisory": True})
    changes = {"rebalance.advisory": True, "rebalance.holdings": desk.folder / "other.csv"}
    (desk.folder / "other.csv").write_text("symbol,shares\nAAA,10\nCASH,300\n")
    assert stop(desk, DAY, changes)[0] == ["other-account"]
    (desk.folder / "other.csv").write_text("symbol,shares\nAAA,900\nBBB,10\nCASH,47000\n")
    assert desk.call(NEXT_MONTH, changes).status == "orders"


def test_a_dated_export_is_the_same_account(desk):
    desk.fill(desk.call())
    (dated := desk.folder / "positions-april.csv").write_text(desk.holdings.read_text())
    assert desk.call(NEXT_MONTH, {"rebalance.holdings": dated}).status == "orders"


def test_cash_opens_an_account_once(desk):
    opened = desk.run("--json", "--cash", 50_000).json
    assert (opened["value"], {order["side"] for order in opened["orders"]}) == (50_000, {"buy"})
    assert desk.call(cash=50_000).status == "already-done"
    assert stop(desk, DAY, cash=48_000)[0] == ["other-account"]
    causes, message = stop(desk, NEXT_MONTH, cash=50_000)
    assert (causes, "only opens an account. Leave it out" in message) == (["open-orders"], True)
    desk.hold(CASH=50_000)
    fill(desk, *desk.runs()[0].plan.orders)
    assert desk.call(NEXT_MONTH).reconciliation.status == "explained"


def broken_pipe(outcome):
    raise BrokenPipeError


def test_undelivered_orders_are_handed_over_once(desk):
    with pytest.raises(BrokenPipeError):
        desk.call(deliver=broken_pipe)
    assert "never delivered" in desk.history().out
    late = desk.call(NEXT_DAY)
    assert (late.status, late.run.id, late.redelivered) == ("orders", 1, True)
    assert "undelivered" in codes(late)
    assert desk.call(NEXT_DAY).status == "already-done"


def test_undelivered_orders_that_are_old_or_were_placed_by_hand(desk):
    with pytest.raises(BrokenPipeError):
        desk.call(deliver=broken_pipe)
    assert "never delivered" in stop(desk, LATER)[1]
    assert desk.call(LATER, accept_holdings=True, dry_run=True).run.supersedes == 1
    fill(desk, desk.runs()[0].plan.orders[0])
    assert desk.call(NEXT_DAY).status == "already-done"


@pytest.fixture(scope="module")
def simulation():
    path = Path(__file__).parents[2] / "scripts" / "simulate_account.py"
    spec = importlib.util.spec_from_file_location(path.stem, path)
    sys.modules[path.stem] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.seeds(5, 48)
def test_a_simulated_year_of_the_documented_script(simulation, seed, tmp_path):
    """The simulation asserts the rules as it goes. These seeds cover each kind of year."""
    year = simulation.simulate([0, 12, 1, 7, 14][seed] if seed < 5 else 16 + seed, tmp_path)
    assert year.counts["rebalances"] >= 10

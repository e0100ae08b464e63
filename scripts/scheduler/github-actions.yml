# Save as .github/workflows/rebalance.yml in a PRIVATE repository that holds strategy.toml, the
# holdings file that it names, and a requirements.txt that pins robust-sharpe.
# A runner keeps nothing, so the state is committed. A cache can be evicted, and an empty ledger
# would give the orders again.
name: Rebalance

on:
  schedule:
    - cron: "15 23 * * 1-5" # UTC: after New York's close all year
  workflow_dispatch:

# The state's lock cannot see another runner.
concurrency:
  group: rebalance
  cancel-in-progress: false

permissions:
  contents: write

jobs:
  rebalance:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install
        run: pip install -r requirements.txt
      - name: Rebalance
        run: |
          git pull --ff-only # a queued run starts from the commit before the last run's record
          sharpe rebalance --config strategy.toml --state sharpe-state > "$RUNNER_TEMP/summary.txt" 2>&1 || {
            code=$?
            cat "$RUNNER_TEMP/summary.txt"
            exit "$code"
          }
      - name: Keep the state
        run: |
          git add --force sharpe-state
          git -c user.name=rebalance -c user.email=rebalance@example.com commit -m "Record a rebalance run"
          git push
      # Last, so that orders are shown only once their record is safe.
      - name: Show the summary
        run: |
          sed 's/^/    /' "$RUNNER_TEMP/summary.txt" >> "$GITHUB_STEP_SUMMARY"

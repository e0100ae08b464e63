# Save as .github/workflows/rebalance.yml in a PRIVATE repository that holds strategy.toml and the
# holdings file that it names. Orders, outages and stops each open an issue, which GitHub mails to
# those who watch the repository.
# A runner keeps nothing, so the state is committed. A cache can be evicted, and an empty ledger
# would give the orders again.
name: Rebalance

on:
  schedule:
    - cron: "15 23 * * 1-5" # UTC: after New York's close all year
  workflow_dispatch:
    inputs:
      accept_holdings:
        description: Go on after a stop. The holdings file is right and no order is still working.
        type: boolean
        default: false

env:
  # The repository's address with a tag, or the path of a wheel that you commit.
  PACKAGE: git+https://github.com/OWNER/robust-sharpe@TAG

# The state's lock cannot see another runner.
concurrency:
  group: rebalance
  cancel-in-progress: false

permissions:
  contents: write
  issues: write

jobs:
  rebalance:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - name: Install
        run: pip install "$PACKAGE"
      - name: Rebalance
        env:
          ACCEPT: ${{ inputs.accept_holdings && '--accept-holdings' || '' }}
        run: |
          git pull --ff-only # a queued run starts from the commit before the last run's record
          code=0
          sharpe rebalance --config strategy.toml --state sharpe-state --quiet $ACCEPT > "$RUNNER_TEMP/summary.txt" 2>&1 || code=$?
          echo "$code" > "$RUNNER_TEMP/code"
      # Also after a stop, so that the log keeps it.
      - name: Keep the state
        run: |
          test -d sharpe-state || exit 0
          git add --force sharpe-state
          git -c user.name=rebalance -c user.email=rebalance@example.com commit -m "Record a rebalance run"
          git push
      # Only now, so that orders are shown only once their record is safe.
      - name: Show the summary
        id: summary
        run: |
          sed 's/^/    /' "$RUNNER_TEMP/summary.txt" >> "$GITHUB_STEP_SUMMARY"
          head -c 60000 "$GITHUB_STEP_SUMMARY" > "$RUNNER_TEMP/issue.md" # an issue holds no more
          if test -s "$RUNNER_TEMP/issue.md"; then echo "news=true" >> "${GITHUB_OUTPUT:-/dev/null}"; fi
          exit "$(cat "$RUNNER_TEMP/code")"
      - name: Notify
        if: ${{ !cancelled() && steps.summary.outputs.news == 'true' }}
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh issue create --title "Rebalance $(date +%F)" --body-file "$RUNNER_TEMP/issue.md"

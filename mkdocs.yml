site_name: robust-sharpe
site_description: Portfolios of best worst-case Sharpe ratio, each with a proof
# Links end in .html, so that the site also opens from the disk.
use_directory_urls: false

theme:
  name: material
  # The reader's own fonts, so that no page needs the network.
  font: false
  icon:
    logo: material/chart-line
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Start:
      - install.md
      - Tutorial: tutorial.md
      - app.md
      - python.md
      - glossary.md
      - upgrading.md
  - Your data:
      - files.md
      - yahoo.md
      - holdings.md
      - data.md
  - Decide:
      - allocation.md
      - risk.md
      - constraints.md
      - scenarios.md
      - strategy.md
      - cli.md
  - Test and trade:
      - backtest.md
      - sweep.md
      - sklearn.md
      - rebalance.md
  - Method and evidence:
      - study.md
      - certificate.md
      - method.md
      - performance.md
      - fractional.md
      - paper.md
  - Reference:
      - Commands and flags: reference/commands.md
      - Settings: reference/settings.md
      - Python API:
          - Overview: reference/api.md
          - sharpe: reference/api-sharpe.md
          - sharpe.data: reference/api-data.md
          - sharpe.scenarios: reference/api-scenarios.md
          - sharpe.portfolio: reference/api-portfolio.md
          - sharpe.strategy: reference/api-strategy.md
          - sharpe.backtest: reference/api-backtest.md
          - sharpe.rebalance: reference/api-rebalance.md
          - sharpe.report: reference/api-report.md
          - sharpe.fractional: reference/api-fractional.md

from sharpe.cli import main

main()

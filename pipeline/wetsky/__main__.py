from wetsky.cli.main import main

main()

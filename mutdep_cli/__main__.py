from mutdep_cli.cli.main import main

main()

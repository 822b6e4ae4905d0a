from eyewall_cli.main import main

main()

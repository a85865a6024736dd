from jaxgrn.cli.main import main

main()

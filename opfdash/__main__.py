from opfdash.cli import main

main()

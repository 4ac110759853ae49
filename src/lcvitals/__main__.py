from lcvitals.cli import main

main()

from gmrfselect.cli import main

main(prog_name="gmrfselect")

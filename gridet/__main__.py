"""`python -m gridet` is the `gridet` command."""

from gridet.cli import main

if __name__ == "__main__":
    main()

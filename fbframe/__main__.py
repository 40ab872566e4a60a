"""``python -m fbframe`` is the ``fbframe`` command."""

from ._cli import main

if __name__ == "__main__":
    main()

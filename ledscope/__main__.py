"""What the `ledscope` command and `python -m ledscope` run."""

import gc


def main() -> None:
    gc.disable()  # importing click makes no garbage; `cli.main` turns collecting on again

    from ledscope import cli

    cli.main()


if __name__ == "__main__":
    main()

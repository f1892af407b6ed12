"""``python -m panelcoint_sm``"""

from panelcoint_sm.report.command import main

if __name__ == "__main__":
    main()

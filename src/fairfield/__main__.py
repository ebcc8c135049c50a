from fairfield.cli import main

raise SystemExit(main())

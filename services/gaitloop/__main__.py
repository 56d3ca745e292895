from gaitloop.cli.main import main

raise SystemExit(main())

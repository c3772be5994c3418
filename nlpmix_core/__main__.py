from nlpmix_core.cli import main

raise SystemExit(main())

from simeq.cli import main

raise SystemExit(main())

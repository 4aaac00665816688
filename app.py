"""`python app.py` serves the dashboard. `server` is its WSGI application, for one worker process."""

if __name__ == "__main__":
    import sys

    from opfdash.cli import main

    sys.argv.insert(1, "serve")
    main()
elif __name__ != "__mp_main__":  # the name under which each job's process imports this file
    from opfdash.web.server.app import create_app

    app = create_app()
    server = app.server

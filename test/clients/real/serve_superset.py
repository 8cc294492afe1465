"""Starts a new Superset on loopback, with one administrator, and prints its address."""

import logging
import os

from flask_appbuilder import Model
from superset.app import create_app
from werkzeug.serving import make_server

app = create_app()
logging.getLogger("werkzeug").setLevel(logging.ERROR)

with app.app_context():
    from superset import appbuilder, db, security_manager
    from superset.commands.theme.seed import SeedSystemThemesCommand

    # A new database needs none of the migrations, which would take a minute.
    Model.metadata.create_all(db.engine)
    SeedSystemThemesCommand().run()
    appbuilder.add_permissions(update_perms=True)
    security_manager.sync_role_definitions()
    admin = security_manager.find_role("Admin")
    security_manager.add_user("admin", "Test", "Admin", "admin@example.com", admin, os.environ["ADMIN_PASSWORD"])

server = make_server("127.0.0.1", 0, app, threaded=True)
print(f"Serving http://127.0.0.1:{server.port}", flush=True)
server.serve_forever()

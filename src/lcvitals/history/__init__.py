"""The database: runs, files, the column logbook and alarms. Functions take a connection from `History`."""

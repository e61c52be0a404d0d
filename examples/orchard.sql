-- Motes with names, in files as a spreadsheet saves them (these are made up): a column for each mote, and positions on the globe.
--   motesql --positions examples/orchard/positions.csv --readings examples/orchard/night.csv --missing -9999 --range 120 --root gate -f examples/orchard.sql

SELECT MIN(value) AS coldest WHERE nodeid <> 'Hilltop' EPOCH DURATION 1h;

SELECT nodeid, parent, value AS frost WHERE value < 0 EPOCH DURATION 1h;

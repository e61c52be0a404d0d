-- A deployment of your own, in three CSV files (these are made up). Mote 6 loses power for a while:
--   motesql --positions examples/cold-store/positions.csv --links examples/cold-store/links.csv --readings examples/cold-store/readings.csv --root 1 --event 2:kill:6 --event 4:reboot:6 --stats -f examples/cold-store.sql

-- So few readings fit a frame as they are, which makes every answer exact.
SELECT COUNT(temp) AS sensing, AVG(temp) AS mean, MAX(temp) AS warmest
EPOCH DURATION 10 min;

SELECT COUNT(*) AS thawing WHERE temp > -15 EPOCH DURATION 10 min;

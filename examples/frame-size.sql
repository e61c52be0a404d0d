-- What does a byte buy? Compare:
--   motesql --topology grid:30x30 --loss 0.2 --truth --frame-bytes 48 -f examples/frame-size.sql
--   motesql --topology grid:30x30 --loss 0.2 --truth --frame-bytes 125 -f examples/frame-size.sql

EXPLAIN SELECT COUNT(*), AVG(light) EPOCH DURATION 30s;

SELECT COUNT(*), AVG(light) EPOCH DURATION 30s FOR 10;

"""Tests whose null is stationarity: panel KPSS, KPSS with factors, and Harris-Leybourne-McCabe."""

# Tabulate MacKinnon's (1996) asymptotic distribution of the Dickey-Fuller t-ratio, as R's urca
# computes it, in normal scores. Run: Rscript tools/tabulate_mackinnon.R
ratio <- seq(-7, 4.5, by = 0.005)
table <- data.frame(t = sprintf("%.3f", ratio))
for (trend in c("n", "c", "ct")) {
  p <- urca::punitroot(ratio, N = Inf, trend = if (trend == "n") "nc" else trend)
  table[[trend]] <- sprintf("%.6f", cummax(qnorm(pmin(p, 1 - 1e-15))))
}
write.csv(table, "panelcoint_sm/inference/data/dickey_fuller_scores.csv", row.names = FALSE, quote = FALSE)

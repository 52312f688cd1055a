"""Storage: dense counts or rows, which give weighted sums and know nothing of variances."""

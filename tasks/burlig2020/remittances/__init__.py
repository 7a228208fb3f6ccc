"""The 2020 edition: migrants counted in remittances, and its pooled event study."""

"""The experiments of the papers that satsplit implements, one module for each."""

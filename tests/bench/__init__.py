"""The benchmarks behind `./dev bench`, one module for each section."""

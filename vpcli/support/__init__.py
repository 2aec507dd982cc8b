"""What every layer needs: array types, argument checks, threads and progress."""

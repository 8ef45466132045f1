"""The local web page of ``atmocorr serve``. Like the command line, it only calls `_api`."""

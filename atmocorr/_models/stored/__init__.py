"""The JSON files of coefficient sets and APE laws. One schema reads and writes each."""

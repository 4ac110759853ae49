"""A physical HPLC, served over real protocols. It shares no formula or parser with what it tests."""

"""OpenDSS scripts: vetted, compiled by OpenDSS in a throwaway process, and read back."""

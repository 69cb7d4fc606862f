"""The paper's way: one phase's units move together along rays."""

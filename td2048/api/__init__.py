"""The functions that `import td2048` offers. They check their arguments, and leave the work to the other layers."""

"""The version, in one place for the package, the command and the generated banners."""

VERSION = "0.3.0"

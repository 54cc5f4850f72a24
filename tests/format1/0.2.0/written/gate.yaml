extends: _short.yaml
name: short

# Renders gpml.draw() in both formats into build/pictures, and remakes the picture in the docs.
MERMAID_VERSION = 12.4.1

.PHONY: pictures

pictures:
	scripts/install-packages graphviz chromium fonts-dejavu-core python3 $$(command -v npm >/dev/null || echo npm)
	mkdir -p build/mermaid build/pictures
	npm install --silent --ignore-scripts --no-audit --no-fund --prefix build/mermaid mermaid@$(MERMAID_VERSION)
	GPML_PICTURES=build/pictures GPML_MERMAID=build/mermaid/node_modules/mermaid/dist/mermaid.min.js \
		scripts/with-server sh -c "test/pictures/check && psql -XqAt -v ON_ERROR_STOP=1 -o build/pictures/paths.dot \
			-c 'CREATE EXTENSION gpml' -f examples/bank.sql -f docs/images/paths.sql"
	dot -Tsvg -o docs/images/paths.svg build/pictures/paths.dot

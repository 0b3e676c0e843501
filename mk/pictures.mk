# Renders gpml.draw() in each format into build/pictures, and remakes the picture in the docs.
MERMAID_VERSION = 12.4.1
CYTOSCAPE_VERSION = 3.35.1

.PHONY: pictures

pictures:
	scripts/install-packages $$(cat test/pictures/packages) chromium fonts-dejavu-core python3 $$(command -v npm >/dev/null || echo npm)
	mkdir -p build/mermaid build/pictures
	npm install --silent --ignore-scripts --no-audit --no-fund --prefix build/mermaid mermaid@$(MERMAID_VERSION) cytoscape@$(CYTOSCAPE_VERSION)
	GPML_PICTURES=build/pictures GPML_MERMAID=build/mermaid/node_modules/mermaid/dist/mermaid.min.js \
		GPML_CYTOSCAPE=build/mermaid/node_modules/cytoscape \
		scripts/with-server sh -c "test/pictures/check && psql -XqAt -v ON_ERROR_STOP=1 -o build/pictures/paths.dot \
			-c 'CREATE EXTENSION gpml' -f examples/bank.sql -f docs/images/paths.sql"
	dot -Tsvg -o docs/images/paths.svg build/pictures/paths.dot

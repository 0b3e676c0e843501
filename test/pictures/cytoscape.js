// Loads a picture from standard input into Cytoscape.js, whose path is the argument, and prints what that holds.
const cytoscape = require(process.argv[2]);
const graph = cytoscape({headless: true, ...JSON.parse(require("fs").readFileSync(0, "utf8"))});

console.log(JSON.stringify({
    nodes: graph.nodes().map(node => node.data()),
    edges: graph.edges().map(edge => ({...edge.data(), source: edge.source().data("element"), target: edge.target().data("element")})),
}));

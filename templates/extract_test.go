package templates

import (
	"go/ast"
	"go/constant"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"text/template/parse"
)

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// goMessages notes every constant of the type Text, in each package that imports this one, and in this one.
func goMessages(t *testing.T, note func(string)) {
	const self = "keymaker/templates"
	const format = "{{.ImportPath}}\t{{.Export}}\t{{.Dir}}\t{{join .GoFiles \" \"}}\t {{join .Deps \" \"}} "
	listing := must(exec.CommandContext(t.Context(), "go", "list", "-export", "-deps", "-f", format, "keymaker/cmd/keymaker").Output())(t)
	exports, positions := map[string]string{}, token.NewFileSet()
	config := types.Config{Importer: importer.ForCompiler(positions, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })}
	// A package is listed after those that it imports.
	for line := range strings.Lines(string(listing)) {
		fields := strings.Split(line, "\t")
		path, dir := fields[0], fields[2]
		if exports[path] = fields[1]; path != self && !strings.Contains(fields[4], " "+self+" ") {
			continue
		}
		var sources []*ast.File
		for name := range strings.FieldsSeq(fields[3]) {
			if path != self || !strings.HasPrefix(name, "samples") {
				sources = append(sources, must(parser.ParseFile(positions, filepath.Join(dir, name), nil, 0))(t))
			}
		}
		info, checker := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}}, config
		if path == self {
			// Only the samples, whose text no user sees, are missing.
			checker.Error = func(error) {}
		}
		if _, err := checker.Check(path, positions, sources, info); err != nil && path != self {
			t.Fatal(err)
		}
		for _, expression := range info.Types {
			if expression.Value != nil && expression.Type.String() == self+".Text" {
				note(constant.StringVal(expression.Value))
			}
		}
	}
}

// templateMessages notes the literal that follows each t or rich.
func templateMessages(t *testing.T, note func(string)) {
	for _, name := range append(must(fs.Glob(files, "pages/*"))(t), must(fs.Glob(files, "mail/*"))(t)...) {
		trees, tree := map[string]*parse.Tree{}, parse.New(name)
		tree.Mode = parse.SkipFuncCheck
		must(tree.Parse(string(must(files.ReadFile(name))(t)), "", "", trees))(t)
		for _, tree := range trees {
			walk(tree.Root, note)
		}
	}
}

func walk(node parse.Node, note func(string)) {
	var children []parse.Node
	branch := func(b parse.BranchNode) { children = []parse.Node{b.Pipe, b.List, b.ElseList} }
	switch n := node.(type) {
	case *parse.ListNode:
		if n != nil {
			children = n.Nodes
		}
	case *parse.PipeNode:
		for i := 0; n != nil && i < len(n.Cmds); i++ {
			children = append(children, n.Cmds[i])
		}
	case *parse.ActionNode:
		children = []parse.Node{n.Pipe}
	case *parse.TemplateNode:
		children = []parse.Node{n.Pipe}
	case *parse.IfNode:
		branch(n.BranchNode)
	case *parse.WithNode:
		branch(n.BranchNode)
	case *parse.RangeNode:
		branch(n.BranchNode)
	case *parse.CommandNode:
		children = n.Args
		if function := n.Args[0].String(); (function == "t" || function == "rich") && len(n.Args) > 1 {
			if literal, isLiteral := n.Args[1].(*parse.StringNode); isLiteral {
				note(literal.Text)
			}
		}
	}
	for _, child := range children {
		walk(child, note)
	}
}

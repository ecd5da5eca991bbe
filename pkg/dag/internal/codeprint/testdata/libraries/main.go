// Libraries prints the version of gonum that it finds in itself.
package main

import (
	"fmt"

	_ "gonum.org/v1/gonum/floats/scalar"

	"github.com/topogrid/topogrid/pkg/dag/internal/codeprint"
)

func main() { fmt.Print(codeprint.ThisBuild().Modules["gonum.org/v1/gonum"]) }

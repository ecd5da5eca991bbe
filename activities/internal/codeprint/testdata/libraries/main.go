// Libraries prints the version of gonum that it finds in itself.
package main

import (
	"fmt"

	_ "gonum.org/v1/gonum/floats/scalar"

	"github.com/topogrid/topogrid/activities/internal/codeprint"
)

func main() { fmt.Print(codeprint.Libraries()["gonum.org/v1/gonum"]) }

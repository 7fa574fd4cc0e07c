// Command embed is a Gin application with the PDP inside it. The README beside
// it says how to run it.
package main

import (
	"context"
	"log"
	"net/http"
	"os"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pep"
)

func main() {
	ctx := context.Background()
	verifier, err := pep.NewVerifier(ctx, pep.VerifierConfig{
		Issuers: []string{os.Getenv("ISSUER")}, Audiences: []string{os.Getenv("AUDIENCE")}, JWKSURI: os.Getenv("JWKS_URI"),
	})
	if err != nil {
		log.Fatal(err)
	}
	decider, err := pdp.New(ctx, pdp.Config{Policies: os.DirFS("policies")})
	if err != nil {
		log.Fatal(err)
	}
	go decider.Watch(ctx, func(err error) { log.Println("policy changed; mistakes:", err) })

	log.Fatal(routes(&pep.Enforcer{Verifier: verifier, PDP: decider}).Run("127.0.0.1:4000"))
}

func routes(enforce *pep.Enforcer) *gin.Engine {
	router := gin.Default()
	router.GET("/reports/:id", enforce.Require("read", report), func(c *gin.Context) {
		c.JSON(http.StatusOK, gin.H{"report": c.Param("id"), "readBy": pep.CallerOf(c).ID})
	})
	router.POST("/reports/:id/publish", enforce.Require("publish", report), func(c *gin.Context) {
		c.JSON(http.StatusOK, gin.H{"published": c.Param("id")})
	})
	return router
}

// report names the resource. Its author is in policies/report.json; one from
// your database would go in Properties.
func report(c *gin.Context) (authzen.Resource, error) {
	return authzen.Resource{Type: "report", ID: c.Param("id")}, nil
}

<?xml version="1.0" encoding="ISO-8859-1"?><serialization xmlns="urn:ietf:params:xml:ns:iris1" xmlns:r="urn:ietf:params:xml:ns:dreg1">
<r:domain authority="" registryType="dreg1" entityClass="domain-handle" entityName="1"><r:domainName>a.test</r:domainName><r:nameServer authority=""/></r:domain><r:host authority="test" registryType="dreg1" entityClass="host-handle" entityName="2"><r:ipV6Address>::1</r:ipV6Address></r:host>
</serialization>

<?xml version="1.0" encoding="UTF-8"?>
<i:request xmlns:i="urn:ietf:params:xml:ns:iris1">
 <i:searchSet><i:lookupEntity entityName="Free.example." registryType="dchk1" entityClass="domain-name" /></i:searchSet>
</i:request>